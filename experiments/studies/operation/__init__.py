"""Does a run that goes on from day to day stay sound?"""
