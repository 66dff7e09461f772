"""Cost models for any problem: formulation (35), and the newsvendor as an instance of it."""
