import numba

from chaintree.cli.kernels import compiling_for
from chaintree.learn.spec import Spec


def test_compiling_is_announced_once_and_only_if_it_happens(capsys):
    first, second = (numba.njit(lambda: 1) for _ in range(2))
    with compiling_for(Spec()):
        assert capsys.readouterr().err == ""
        first(), second()
    assert capsys.readouterr().err.count("Compiling") == 1
    with compiling_for(Spec()):
        first()
    assert capsys.readouterr().err == ""
