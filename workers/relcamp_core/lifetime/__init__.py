"""System lifetime by the fully enumerated bootstrap.

After Marks, Glen, Robinson and Leemis, "Applying Bootstrap Methods to System Reliability".
"""
