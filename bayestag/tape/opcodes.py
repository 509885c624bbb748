"""The operations that a tape can hold."""

ADD, SUB, MUL, DIV, EXP, EXPM1, LOG, SIGMOID, GAMMALN = range(9)
