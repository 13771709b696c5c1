"""The search: ruin, recreate and accept. May use placing, and what that may."""
