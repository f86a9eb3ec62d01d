"""The steppers, in continuous time and in generations. Each is handed an equation."""
