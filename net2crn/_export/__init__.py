"""Write a reaction network in the portable form that COPASI, tellurium and GillesPy2 all run correctly."""
