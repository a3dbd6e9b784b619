"""`run`, `simulate` and `spectrum`: each makes a `Recipe`, and follows it in memory."""
