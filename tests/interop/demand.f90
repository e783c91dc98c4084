! A demand curve with the functions that NextGen's bindings give a Fortran model, as far as it needs them.
module demand
  use iso_c_binding
  implicit none
  type curve
    real(c_double) :: quantity = 0, price = 0
  end type
contains
  integer(c_int) function register_bmi(handle) bind(C)
    type(c_ptr) :: handle
    type(curve), pointer :: model
    allocate(model)
    handle = c_loc(model)
    register_bmi = 0
  end function

  integer(c_int) function initialize(handle, file) bind(C)
    type(c_ptr) :: handle
    character(kind=c_char) :: file(*)
    initialize = 0
  end function

  integer(c_int) function finalize(handle) bind(C)
    type(c_ptr) :: handle
    finalize = 0
  end function

  integer(c_int) function update(handle) bind(C)
    type(c_ptr) :: handle
    type(curve), pointer :: model
    call c_f_pointer(handle, model)
    model%price = 500 - 0.01d0 * model%quantity
    update = 0
  end function

  integer(c_int) function get_value_double(handle, name, dest) bind(C)
    type(c_ptr) :: handle
    character(kind=c_char) :: name(*)
    real(c_double) :: dest(*)
    type(curve), pointer :: model
    call c_f_pointer(handle, model)
    dest(1) = merge(model%price, model%quantity, name(1) == "p")
    get_value_double = 0
  end function

  integer(c_int) function set_value_double(handle, name, src) bind(C)
    type(c_ptr) :: handle
    character(kind=c_char) :: name(*)
    real(c_double) :: src(*)
    type(curve), pointer :: model
    call c_f_pointer(handle, model)
    model%quantity = src(1)
    set_value_double = 0
  end function
end module
