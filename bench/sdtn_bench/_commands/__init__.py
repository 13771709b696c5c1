"""One module for each subcommand of sdtn-bench. Each has `add`, which declares it."""
