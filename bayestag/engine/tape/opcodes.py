"""The operations that a tape can hold."""

ADD, SUB, MUL, DIV, EXP, EXPM1, LOG, SOFTPLUS, LOG_RISING, SPLINE, DOT = range(11)
