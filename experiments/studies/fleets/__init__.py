"""What does a fleet gain, and what does it cost?"""
