"""What a campaign runs: experiments, decoders, their identities and their shots.

It imports stim_sinter and formats.
"""
