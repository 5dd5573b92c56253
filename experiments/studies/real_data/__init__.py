"""How well does rhocast do on real satellites?"""
