"""Taking groups out, and finding where they can go. May use rules, and what that may."""
