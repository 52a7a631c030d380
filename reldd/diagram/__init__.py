"""`Diagram` and `Family`, and the questions that they answer."""
