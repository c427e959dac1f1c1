"""Fioshin and Fioshina, "Resampling Approach to the Estimation of Reliability Systems".

Numbers in brackets are that paper's equations. Samples have a row for each replication, so that
one call serves a user's data or a whole block of a study.
"""
