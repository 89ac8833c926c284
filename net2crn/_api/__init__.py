"""The public functions: they resolve lenient arguments, and call the layers below."""
