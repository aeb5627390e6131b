! Prints the exported face value of each stencil on standard input.
program faces
  use, intrinsic :: iso_fortran_env, only: real64
  use fv_scheme, only: fv_face
  implicit none
  real(real64) :: u(3)
  integer :: status

  do
    read (*, *, iostat=status) u
    if (status /= 0) exit
    print '(es26.17e3)', fv_face(u(1), u(2), u(3))
  end do
end program faces
