# cmake -S . -B build -Dsdtn_DIR=$(sdtn config --cmake) && cmake --build build
cmake_minimum_required(VERSION 3.20)
project(local_search CXX)
find_package(sdtn REQUIRED)
add_executable(local_search local_search.cpp)
target_compile_features(local_search PRIVATE cxx_std_17)
target_link_libraries(local_search PRIVATE sdtn::sdtn)
