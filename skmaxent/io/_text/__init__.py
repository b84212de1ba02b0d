"""Text files of any program: from bytes to rows of numbers, and on to means or bins."""
