PYTHON ?= python3

# Installs compile no bytecode, so let imports cache theirs. Without it, every new process loses seconds.
unexport PYTHONDONTWRITEBYTECODE

# The tests that lean most on other libraries and take little time.
OLDEST_TESTS = kernels/test_disk_cache.py qec/stabilizer qec/codes qec/models qec/graphs \
	adapters/formats adapters/networkx adapters/plots adapters/stim_sinter/test_error_models.py \
	adapters/campaign/storage adapters/cli/test_plot_command.py adapters/test_progress.py

.PHONY: demo collect test lint docs generated oldest install-wheel check-wheel clean

demo: .venv-demo/installed
	.venv-demo/bin/python benchmarks/demo.py

# It follows the demo, which has compiled the kernels.
collect: demo
	.venv-demo/bin/python .ci/sinter_collect.py

test: .venv-test/installed
	.venv-test/bin/python -m pytest -q -n auto --dist loadfile

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy factorbp adapters tools

# The site, in build/site. A link to a missing page, heading or picture fails it.
docs: generated
	.venv-test/bin/zensical build --clean --strict

# The pages that come from the source, and the tutorial's notebook. They are committed, and a test holds them current.
generated: .venv-test/installed
	.venv-test/bin/python tools/generate_docs.py

# A built wheel, with every dependency at the lower bound that pyproject.toml declares.
oldest: install-wheel
	$(MAKE) check-wheel

install-wheel: .venv-oldest/installed
	rm -rf build/lib build/wheel
	.venv-oldest/bin/python -m pip wheel --quiet --no-deps --wheel-dir build/wheel .
	$(PYTHON) .ci/check_wheel.py build/wheel/*.whl
	.venv-oldest/bin/python -m pip install --quiet --no-deps --force-reinstall build/wheel/*.whl

# The tests run in another folder, so that they import the wheel and not the source.
check-wheel:
	.venv-oldest/bin/python benchmarks/demo.py
	.venv-oldest/bin/python .ci/sinter_collect.py
	cd build/wheel && ../../.venv-oldest/bin/pytest -q --disable-warnings $(addprefix ../../tests/,$(OLDEST_TESTS))

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv-test/installed: pyproject.toml
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/python -m pip install --quiet --no-compile --editable ".[test,lint,docs,qldpc]"
	touch $@

.venv-oldest/installed: pyproject.toml .ci/lower_bounds.py
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) .ci/lower_bounds.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --no-compile --constraint .venv-oldest/constraints.txt ".[test]"
	touch $@

clean:
	rm -rf .venv-demo .venv-test .venv-oldest build dist *.egg-info
