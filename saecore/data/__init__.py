"""Reading files, checking them, and linking A, B and the frame."""
