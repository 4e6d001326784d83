# Shortcuts over CMake's presets. CMAKE_FLAGS passes options on, such as -DDDF_CUDA=OFF.

.PHONY: build demo test install package configure clean

build: configure
	cmake --build --preset release --target ddf_cli ddf

demo: build
	build/release/ddf run bistable

test: configure
	cmake --build --preset release
	ctest --preset release

install: build
	cmake --install build/release $(if $(PREFIX),--prefix $(PREFIX))

package: build
	@scripts/install-packages dpkg-dev file
	cd build/release && cpack

configure:
	@scripts/install-packages
	cmake --preset release $(CMAKE_FLAGS)

clean:
	rm -rf build
