# Shortcuts over CMake's presets. CMAKE_FLAGS passes options on, such as -DDDF_CUDA=OFF.

.PHONY: build demo test bench results gpu-plan gpu-kit install package wheel configure clean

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

# PARTS picks some, such as PARTS="one-state nile". A run that is stopped goes on where it was.
results: configure
	python=$$(scripts/install-python) && cmake --preset release -DDDF_PYTHON=ON -DPython_EXECUTABLE="$$python"
	cmake --build --preset release --target ddf_cli ddf_python
	bench/install-filters >/dev/null
	PYTHONPATH=$(CURDIR)/build/release/python $$(scripts/install-python) -B bench/results/main.py $(PARTS)

gpu-plan: configure
	cmake --build --preset release --target ddf_gpu_plan
	build/release/tests/cuda/ddf_gpu_plan build/bench/gpu-plan.csv

# ARCH is the GPU's compute capability, and TORCH the release of PyTorch on its machine. Only that
# release's headers and libraries are needed here, and none of what they depend on.
ARCH = 90
TORCH = 2.11.0
gpu-kit: KIT_TORCH = $(CURDIR)/build/gpu-kit-torch-$(TORCH)
gpu-kit:
	@scripts/install-packages
	[ -d "$(KIT_TORCH)/torch" ] || "$$(scripts/install-python)" -m pip install --quiet --disable-pip-version-check \
	  --no-deps --no-compile --target "$(KIT_TORCH)" torch==$(TORCH)
	cmake --preset release -B build/gpu-kit-build -DCMAKE_CUDA_ARCHITECTURES=$(ARCH)-real -DDDF_MPI=OFF \
	  -DDDF_TORCH="$(KIT_TORCH)/torch" $(CMAKE_FLAGS)
	scripts/pack-gpu-kit build/gpu-kit-build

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
