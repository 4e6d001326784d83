ddf_add_test(stated
  SOURCES draws.cpp forecasts.cpp inputs.cpp maps.cpp scales.cpp snapshots.cpp steps.cpp
          unscented.cpp warnings.cpp
  LIBRARIES ddf_test_support)
ddf_add_test(smoothing SOURCES smoothing.cpp LIBRARIES ddf_test_support)
ddf_add_test(ensembles SOURCES guided_particles.cpp transforms.cpp LIBRARIES ddf_test_support)
ddf_add_test(fitting SOURCES fitting.cpp LIBRARIES ddf_test_support)
ddf_add_test(stated_accuracy SOURCES long_smoothing.cpp noisy_fitting.cpp predictions.cpp
  LIBRARIES ddf_test_support LABELS slow)
ddf_add_test(stated_training SOURCES training.cpp LIBRARIES ddf_test_support LABELS slow)
