"""Run exported models in libRoadRunner, GillesPy2 and COPASI."""
