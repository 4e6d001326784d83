ddf_add_test(backend
  SOURCES fault_test.cpp gradient_test.cpp known_answer_test.cpp
          order_test.cpp product_test.cpp table_test.cpp thread_pool_test.cpp tile_code_test.cpp
  LIBRARIES ddf_check ddf_cpu ddf_reference)

# A program of its own, since it replaces operator new.
ddf_add_test(allocation SOURCES allocation_test.cpp ../allocations.cpp
  LIBRARIES ddf_check ddf_cpu ddf_reference)
