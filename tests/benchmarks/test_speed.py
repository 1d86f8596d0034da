import os
import sys

from benchmarks.speed import __main__ as speed


def test_a_section_does_not_inherit_the_settings_that_another_left(tmp_path, monkeypatch, capsys):
    def leaves_a_setting(scale):
        os.environ["LEFT_BEHIND"] = "1"
        yield ["first"]

    def reads_it(scale):
        yield [os.environ.get("LEFT_BEHIND", "clean")]

    monkeypatch.setattr(speed, "SECTIONS", {"a": leaves_a_setting, "b": reads_it})
    monkeypatch.setattr(speed, "_choose_blas_kernels", lambda: None)
    monkeypatch.setattr(sys, "argv", ["speed", "--folder", str(tmp_path)])
    # So that the path which `main` sets is put back afterwards.
    monkeypatch.setenv("PYTHONPATH", "")
    speed.main()
    assert "| clean |" in capsys.readouterr().out
