"""What saecore adds to the papers: the stabilised variance, the size effect and the guards, with their constants."""
