"""The classes that users hold. Each shows a few attributes of an inner class, whose others are free to change."""
