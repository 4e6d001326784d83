# Shortcuts over CMake's presets. CMAKE_FLAGS passes options on, such as -DDDF_CUDA=OFF.

.PHONY: build demo test bench gpu-plan gpu-report install package wheel configure clean

CUDA = ON
THIS_CPU = OFF

build: configure
	cmake --build --preset release --target ddf_cli ddf_library

# Only the program, only this machine's SIMD kernels, and CUDA only if there is a GPU to run it.
demo: THIS_CPU = ON
demo: CUDA = $(shell { nvidia-smi -L || ls /dev/nvidia0; } >/dev/null 2>&1 && echo ON || echo OFF)
demo: configure
	cmake --build --preset release --target ddf_cli
	build/release/ddf run bistable

test: configure
	python=$$(scripts/install-python) && cmake --preset release -DDDF_PYTHON=ON -DPython_EXECUTABLE="$$python"
	cmake --build --preset release
		ctest --preset release --parallel 2

# CASES picks some, such as CASES="train kde". The two variables would hold SciPy's BLAS back.
bench: configure
	torch=$$(bench/install-peers) && cmake --preset release -DDDF_TORCH="$$torch"
	cmake --build --preset release --target ddf_bench ddf_cli
	filters=$$(bench/install-filters) && env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE \
	  build/release/bench/ddf_bench --python build/bench/venv/bin/python --filters-python "$$filters" $(CASES)
ifneq ($(if $(strip $(CASES)),$(filter growth%,$(CASES)),all),)
	build/bench/venv/bin/python bench/growth.py build/release/ddf build/bench/growth.csv
endif

gpu-plan: configure
	cmake --build --preset release --target ddf_gpu_plan
	build/release/tests/cuda/ddf_gpu_plan build/bench/gpu-plan.csv

gpu-report: configure
	scripts/gpu-report

install: build
	cmake --install build/release $(if $(PREFIX),--prefix $(PREFIX))

package: build
	@scripts/install-packages dpkg-dev file
	cd build/release && cpack

wheel:
	@scripts/install-packages
	scripts/check-wheel

configure:
	@scripts/install-packages
	cmake --preset release -DDDF_CUDA=$(CUDA) -DDDF_THIS_CPU=$(THIS_CPU) $(CMAKE_FLAGS)

clean:
	rm -rf build
