"""Why a slab or a bed has no result, or one that cannot be trusted."""

#: The share of the grains that may be beyond freezing or jamming, and above a bed's profile.
CROWDED_SHARE, UNSEEN_SHARE = 0.01, 0.001

#: Each note in a table, and its reason.
DOUBTS = {
    "not lifted": "the floor's acceleration does not exceed gravity, so the grains lie on it. "
    "Raise amplitude or frequency",
    "heats without end": "neither the grains nor the walls take energy from fast collisions, so "
    "it heats without end. Lower alpha or alpha_wall",
    "jammed": "it packs beyond the range of Enskog's equation, until its grains jam. Use fewer "
    "grains, or drive it harder",
    "longer period": "it moves with a longer period than the floor's, or with none, so its means "
    "depend on when they are taken",
    "too dense": f"over {CROWDED_SHARE:.0%} of its grains are packed beyond freezing, which is "
    "the end of the range of Enskog's equation",
    "above the profile": f"over {UNSEEN_SHARE:.1%} of its grains are above the profiles, which "
    "leave them out. The overall means include them. Raise profile_height",
}
