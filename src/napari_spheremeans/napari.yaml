name: napari-spheremeans
display_name: Sphere Means
visibility: public
categories: [Image Processing, Measurement, IO]
