PYTHON ?= python3
HA_PYTHON ?= python3.13
BOARD ?= pico
PORT ?= auto
BIN := .venv/bin

.PHONY: demo test test-ha test-rp2040 lint bench dist flash configure deploy mip clean

demo: .venv/.core
	@$(BIN)/mep demo $(ARGS)

# The tests start many processes, each of which would compile all that it imports.
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/.test
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

test-rp2040: .venv/.rp2040
	@test -f "$(UF2)" || { echo "give a stock Pico or Pico W image: make $@ UF2=path" >&2; exit 2; }
	MEP_UF2="$(UF2)" $(BIN)/pytest -n auto --dist loadfile host_tests/rp2040 $(ARGS)

# Home Assistant is large and wants a Python of its own, so it has its own environment.
test-ha: build/homeassistant/.ready
	PYTHONPATH=lib:firmware build/homeassistant/bin/pytest --noconftest host_tests/homeassistant

build/homeassistant/.ready:
	$(HA_PYTHON) -m venv build/homeassistant
	build/homeassistant/bin/pip install --quiet homeassistant==2025.4.4 pytest
	@touch $@

lint: .venv/.lint build/stubs/.ready
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest --noconftest -q host_tests/contracts host_tests/stubs

# Each port's stubs have the same module names, so each has a folder of its own.
STUBS := $(BIN)/pip install --quiet --disable-pip-version-check micropython-stdlib-stubs==1.29.0.post2
build/stubs/.ready: Makefile | $(BIN)/python
	rm -rf build/stubs
	$(STUBS) --target build/stubs/esp32 micropython-esp32-stubs==1.25.0.post5
	$(STUBS) --target build/stubs/rp2 micropython-rp2-rpi-pico-w-stubs==1.25.0.post4
	@touch $@

bench: .venv/.$(if $(UF2),rp2040,test)
	MEP_UF2="$(UF2)" $(BIN)/python -m bench $(ARGS)

dist: .venv/.core
	@$(BIN)/python -m mepcli.build.dist "$(BOARD)" "build/$(BOARD)"

ON_PORT = $(if $(filter-out auto,$(PORT)),--port "$(PORT)")

flash: .venv/.$(if $(filter %.bin,$(IMAGE)),board,core)
	@$(BIN)/mep flash --board "$(BOARD)" $(ON_PORT) $(if $(IMAGE),--image "$(IMAGE)") $(ARGS)

configure: .venv/.core
	@$(BIN)/mep configure $(ON_PORT) $(ARGS)

deploy: flash

mip: .venv/.core
	$(BIN)/python -m mepcli.build.manifest > package.json

clean:
	rm -rf .venv build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed")'
	$(PYTHON) -m venv .venv

# One stamp for the package alone, and one for each of its extras.
.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".$(if $(filter core,$*),,[$*])"
	@touch $@
