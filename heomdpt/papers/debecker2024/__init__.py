"""The claims of Debecker, Martin and Damanet, Phys. Rev. A 110, 042201 (2024).

Each reads the tables of the studies that config/paper.yaml names.
"""

from heomdpt.papers.debecker2024 import cost, depth, dicke, phases

CLAIMS = sorted(
    [*cost.CLAIMS, *phases.CLAIMS, *dicke.CLAIMS, *depth.CLAIMS], key=lambda claim: claim.figure
)
