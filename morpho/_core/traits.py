"""What is unusual about a call's arguments. `_kernels/arguments/traits.pyx` explains each trait."""

from .._kernels.arguments.traits import (
    ANY as ANY,
    BOOL as BOOL,
    FLOAT as FLOAT,
    FOREIGN as FOREIGN,
    GIVEN as GIVEN,
    HUGE as HUGE,
    INFINITE as INFINITE,
    LINE as LINE,
    LONG_WINDOW as LONG_WINDOW,
    NAN as NAN,
    NOT_C_ORDER as NOT_C_ORDER,
    ODD_BYTES as ODD_BYTES,
    OUTPUT as OUTPUT,
    SIGNED as SIGNED,
    THIN as THIN,
    UNSIGNED as UNSIGNED,
    VOLUME as VOLUME,
    WIDE as WIDE,
    Screen as Screen,
)
