"""Factor graphs, Markov fields and Tanner graphs to and from networkx, and their drawings.

It imports no other adapter.
"""
