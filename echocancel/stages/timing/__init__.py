"""Where is the echo?"""
