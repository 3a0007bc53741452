"""The command doctor."""

from typing import Annotated

import typer


def doctor(
    install: Annotated[
        bool,
        typer.Option(
            "--install",
            help="First install the missing R packages from CRAN, and compile the kernels.",
        ),
    ] = False,
) -> None:
    """Check R, rpy2, the kernels and the R packages, and name the fix for whatever is wrong."""
    from ..bridge import health

    if install:
        print(health.install_missing(), flush=True)
        print(health.install_kernels(), flush=True)
    findings = health.examine()
    for finding in findings:
        print(f"{finding.status:<8} {finding.name:<16} {finding.detail}")
    fixes = list(dict.fromkeys(finding.fix for finding in findings if finding.fix))
    print(*(f"\n{fix}" for fix in fixes), sep="\n", end="\n" if fixes else "")
    if any(finding.status == "FAULT" for finding in findings):
        raise typer.Exit(1)
    print("\nReady.")
