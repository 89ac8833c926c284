"""Turn files and foreign objects into validated values."""
