"""Minimise J(Y) = Σ_j a_j/p_j + λ‖Y‖² over N×K memberships Y, for any form of D.

With sample weights w, ‖Y‖² is Σ_ij w_i·y_ij², and the notation in every module is:

    p_j  = Σ_i w_i·y_ij             the size of cluster j
    c_ij = Σ_h D_ih·w_h·y_hj        the products, C = DY
    a_j  = Σ_i w_i·y_ij·c_ij        the scatter of cluster j

`minimise` is the entry point. It finds a hard partition (`start`, by the moves in `moves`),
derives λ from it (`lam`), and runs a solver. That is `descent`, which takes the steps in `rows` or
`batch`, or one of the paper's rules in `multiplicative`. `count` chooses K. The default sets its
own λ, finds its partitions by the moves in `points`, and enters at `solve_from_starts`.
"""
