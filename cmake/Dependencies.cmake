# Every dependency is a system package; scripts/install-packages names them.

find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(hwy REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(tomlplusplus REQUIRED)
find_package(nlohmann_json REQUIRED)

if(DDF_CUDA)
  find_package(CUDAToolkit 12 QUIET)
endif()
