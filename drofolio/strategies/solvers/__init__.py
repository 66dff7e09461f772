"""The solvers. Only these modules know what a solver needs, and they see limits only as forms.

region, problem     what is asked: the forms of the limits, and one period's objective
programme, linear   those forms as the rows of a linear programme
check               the proof that an answer is the optimum
routes/             the ways to solve a problem, and the choice among them
nearest             the nearest portfolio to a point, and the least variance
integers            which assets to hold, under counts
feasibility         whether limits can be met, which of them clash, and which gives way
attempts            calling cvxpy
"""
