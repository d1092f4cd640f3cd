"""What keeps a program that was written against an earlier release working. Nothing in saecore itself uses it."""
