# The hooks use the tools of .venv, so they agree with `make lint`. Run that once first.
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff check, entry: .venv/bin/ruff check --fix, language: system, types: [python] }
      - { id: format, name: ruff format, entry: .venv/bin/ruff format, language: system, types: [python] }
      - { id: mypy, name: mypy, entry: .venv/bin/mypy, language: system, types: [python], pass_filenames: false }
      - { id: imports, name: import direction, entry: .venv/bin/lint-imports, language: system, types: [python], pass_filenames: false }
