# pymt wraps only classes that have CSDMS model metadata, in files of these names.
name: coupler
class: Model
language: python
package: coupler
