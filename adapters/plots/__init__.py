"""Pictures of what the engine and the decoders found.

It imports no other adapter.
"""
