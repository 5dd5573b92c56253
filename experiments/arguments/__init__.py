"""What the user typed: the keys that a command has, its help, and what is wrong with a mistyped word."""
