"""Users' names and numbers, checked and turned into what the kernels take.

The API, the command and study files all come through here, so they accept and refuse the same things.
"""
