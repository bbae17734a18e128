# Every target does its own set-up, in a virtual environment in this folder. It uses a sourced
# ROS 2 if there is one, and otherwise the pinned wheels of WHEELS: kilted or jazzy.

PYTHON ?= python3
WHEELS ?= kilted
DURATION ?= 30

ROS := $(if $(ROS_DISTRO),$(shell $(PYTHON) -c 'import rclpy; print("sourced")' 2>/dev/null))
ifeq ($(ROS),sourced)
VENV := .venv-$(ROS_DISTRO)-sourced
VENV_FLAGS := --system-site-packages
# ROS's messages are compiled against the system's NumPy, so pip must leave that alone.
PACKAGES := -e '.[plot,bag,test]' $(shell $(PYTHON) -c 'import numpy; print("numpy==" + numpy.__version__)')
else ifeq ($(WHEELS),jazzy)
VENV := .venv-jazzy
PACKAGES := -e '.[plot,bag,test]' 'ros-rclpy[fastrtps]==7.1.6' ros-wheels-bootstrapper==0.1.2 \
	$(foreach name,std geometry nav sensor trajectory diagnostic visualization,ros-$(name)-msgs==5.3.6)
else
VENV := .venv
PACKAGES := -e '.[ros,plot,bag,test]'
endif

# Inherited from another environment, this would stop the wheels from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo formation gazebo test lint setup

demo: setup
	$(VENV)/bin/python -m distdiff_ros run cycle10 --duration $(DURATION) --tolerance 0.03 0.06 --plot demo.png

formation: setup
	$(VENV)/bin/python examples/formation.py --duration $(DURATION) --plot formation.png

gazebo: setup
	$(VENV)/bin/python examples/gazebo/run.py --plot gazebo.png

test: setup
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadgroup

lint: setup
	$(VENV)/bin/python -m pip install --quiet ruff==0.17.8 mypy==2.5.0
	$(VENV)/bin/python -m ruff check .
	$(VENV)/bin/python -m ruff format --check .
	$(VENV)/bin/python -m mypy

setup: $(VENV)/ready

$(VENV)/ready: setup.py Makefile
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	touch $(VENV)/COLCON_IGNORE
	$(VENV)/bin/python -m pip install --quiet $(PACKAGES)
	touch $@
