"""Constraints beyond the SDTP, as layers over the engine. The engine imports nothing from here."""
